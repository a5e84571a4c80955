FROM python:3.11-slim AS build
WORKDIR /src
COPY . .
RUN python -m venv --without-pip /opt/relia
RUN python -m pip --python /opt/relia/bin/python install --quiet --constraint constraints.txt --no-compile .
# The libraries' own tests only take room.
RUN find /opt/relia/lib -type d -name tests -prune -exec rm -r {} +
RUN python -m compileall -q -j 0 /opt/relia/lib

FROM python:3.11-slim
COPY --from=build /opt/relia /opt/relia
RUN install -d -o 10001 -g 10001 /data
USER 10001:10001
ENV PATH=/opt/relia/bin:$PATH RELIA_DATA_DIR=/data MPLCONFIGDIR=/data/matplotlib
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=10)"]
CMD ["relia", "serve", "--host", "0.0.0.0", "--port", "8000"]
