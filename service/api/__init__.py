"""The HTTP side: routes, headers, access and the OpenAPI document."""
