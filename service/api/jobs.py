"""The routes of jobs."""

from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from fluidq.schemas.jobs import Job, JobStatus
from fluidq.service.api.lifespan import Service
from fluidq.service.api.openapi import JOB_RESULT, problems
from fluidq.service.api.replies import answer_reply, job_reply, problem_reply
from fluidq.service.execution import refusals

JobId = Annotated[str, Path(alias="id", description="From the answer that accepted the job.")]

router = APIRouter(prefix="/v1/jobs", tags=["Jobs"], responses=problems(401, 404, 503))


@router.get("/{id}", response_model=Job)
async def get_job(job_id: JobId, service: Service, request: Request) -> Response:
    """The status and progress of a job."""
    return job_reply(request.scope, await service.executor.job(job_id))


@router.get("/{id}/result", responses=JOB_RESULT, response_class=Response)
async def get_job_result(job_id: JobId, service: Service, request: Request) -> Response:
    """What the plain POST would have given, in the format that the job was asked for."""
    job = await service.executor.job(job_id)
    if job.status is JobStatus.SUCCEEDED:
        return await answer_reply(request.scope, await service.executor.answer(job_id))
    if job.status.is_final:
        return problem_reply(request.scope, job.error or refusals.job_cancelled().problem)
    return job_reply(request.scope, job, 202)


@router.delete("/{id}", response_model=Job)
async def cancel_job(job_id: JobId, service: Service, request: Request) -> Response:
    """Stop a job and free its worker. One that has already ended stays as it is."""
    return job_reply(request.scope, await service.executor.cancel(job_id))
