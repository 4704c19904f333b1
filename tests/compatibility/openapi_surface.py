"""Every route: what may be sent to it, and what its successful answers hold."""

from stridewatch_api.http import create_app
from tests.compatibility.promises import Promise

_LEAST = {"minimum": "value", "exclusiveMinimum": "value", "minLength": "length", "minItems": "items"}
_MOST = {"maximum": "value", "exclusiveMaximum": "value", "maxLength": "length", "maxItems": "items"}


def openapi_surface(document=None):
    document = document or create_app(services=None).openapi()
    schemas, surface = document["components"]["schemas"], {}
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            body = operation.get("requestBody", {})
            surface[route] = promise = Promise(needs=["a body"] if body.get("required") else [])
            for parameter in operation.get("parameters", ()):
                name = f"{parameter['in']} {parameter['name']}"
                promise.needs += [name] if parameter.get("required") else []
                surface |= _walk(f"{route} {name}", parameter["schema"], schemas, _sent)
            for media_type, content in body.get("content", {}).items():
                surface |= _walk(f"{route} {media_type} $", content.get("schema", {}), schemas, _sent)
            for status, response in operation["responses"].items():
                if status.startswith("2"):
                    promise.has.append(f"status {status}")
                    for media_type, content in response.get("content", {}).items():
                        name = f"{route} {status} {media_type} $"
                        surface |= _walk(name, content.get("schema", {}), schemas, _answered)
    return surface


def _walk(name, schema, schemas, describe):
    forms = _forms(schema, schemas)
    surface = {name: describe(forms)}
    for form in forms:
        for field, its_schema in form.get("properties", {}).items():
            surface |= _walk(f"{name}.{field}", its_schema, schemas, describe)
        for key, step in (("items", "[]"), ("additionalProperties", ".*")):
            if isinstance(form.get(key), dict):
                surface |= _walk(f"{name}{step}", form[key], schemas, describe)
    return surface


def _forms(schema, schemas):
    if "$ref" in schema:
        return _forms(schemas[schema["$ref"].rpartition("/")[2]], schemas)
    if alternatives := schema.get("anyOf") or schema.get("oneOf"):
        return [form for alternative in alternatives for form in _forms(alternative, schemas)]
    return [schema]


def _sent(forms):
    promise = Promise(accepts=[] if all("type" in form for form in forms) else None)
    for form in forms:
        promise.needs += form.get("required", [])
        promise.needs += [f"{key} {form[key]}" for key in ("pattern", "format") if key in form]
        promise.least |= {limit: form[key] for key, limit in _LEAST.items() if key in form}
        promise.most |= {limit: form[key] for key, limit in _MOST.items() if key in form}
        if promise.accepts is not None:
            choices = form.get("enum", [form["const"]] if "const" in form else [])
            kinds = ["number", "integer"] if form["type"] == "number" else [form["type"]]
            promise.accepts += [f"{form['type']}: {choice}" for choice in choices] or kinds
    return promise


def _answered(forms):
    """A field that stops being null has lost nothing."""
    return Promise(has=sorted({form["type"] for form in forms if "type" in form} - {"null"}))
