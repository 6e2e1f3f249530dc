FROM python:3.12-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/fluidq && /opt/fluidq/bin/pip install --no-cache-dir .

FROM python:3.12-slim
COPY --from=build /opt/fluidq /opt/fluidq
ENV PATH=/opt/fluidq/bin:$PATH
RUN useradd --uid 10001 --no-create-home fluidq
USER 10001
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8000/healthz')"]
# All addresses of the container; `docker run -p` decides who can reach them.
CMD ["fluidq", "serve", "--host", "0.0.0.0"]
