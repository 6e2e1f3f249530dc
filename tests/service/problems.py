from fluidq.schemas.problem import Problem


def problem(reply, status, code):
    """The detail of a reply, which must be this problem."""
    assert reply.status_code == status, reply.text
    assert reply.headers["Content-Type"] == "application/problem+json"
    document = Problem.model_validate_json(reply.content)
    assert (document.status, document.code) == (status, code)
    if status == 503:
        assert int(reply.headers["Retry-After"]) > 0
    return document.detail
