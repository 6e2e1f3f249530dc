"""Prints the OpenAPI document: `python -m fluidq.service.api > openapi.json`, or `make openapi`."""

import json

from fluidq.service.api.app import create_app
from fluidq.service.settings import Settings

document = create_app(Settings.model_construct()).openapi()
# A file has no address of its own, and Postman needs one.
document["servers"] = [{"url": "http://127.0.0.1:8000"}]
print(json.dumps(document, indent=2))
