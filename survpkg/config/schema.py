"""Prints the config's JSON schema, for editors. `make schema` stores it in workflow/schemas/."""

import json

from survpkg.config.project import Project


def schema_text() -> str:
    return json.dumps(Project.model_json_schema(), indent=2, ensure_ascii=False)


if __name__ == "__main__":
    print(schema_text())
