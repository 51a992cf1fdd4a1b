# From the repository's root: docker build --file docker/Dockerfile --tag kaunter .
# The full image has a C compiler, for the hot modules.
FROM python:3.11 AS build
COPY . /source
RUN python -m venv --without-pip /opt/kaunter \
    && pip --python /opt/kaunter/bin/python install --no-cache-dir \
        --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --no-create-home kaunter \
    && install --directory --owner kaunter --mode 700 /data
COPY --from=build /opt/kaunter /opt/kaunter
ENV PATH=/opt/kaunter/bin:$PATH KAUNTER_HOST=0.0.0.0 KAUNTER_DATA=/data PYTHONUNBUFFERED=1
USER 10001
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
ENTRYPOINT ["kaunter"]
CMD ["serve"]
