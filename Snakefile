from survpkg.workflow.internals import include_with_its_default_target

include_with_its_default_target(workflow, "workflow/Snakefile")
