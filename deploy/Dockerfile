# From the top of the repository: docker build --file deploy/Dockerfile --tag cellwatch:local .
FROM python:3.11-slim-bookworm AS build
# "[video]" adds OpenCV, which camera-video sensors need.
ARG EXTRAS=""
COPY . /src
RUN python -m venv /opt/cellwatch \
    && /opt/cellwatch/bin/pip install --no-cache-dir --constraint /src/requirements.lock "/src${EXTRAS}"

FROM python:3.11-slim-bookworm
RUN groupadd --gid 10001 cellwatch \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin cellwatch \
    && install --directory --owner 10001 --group 10001 /var/lib/cellwatch /archive
COPY --from=build /opt/cellwatch /opt/cellwatch
# Matplotlib keeps a cache in HOME, and the root file system may be read-only.
ENV PATH=/opt/cellwatch/bin:$PATH HOME=/tmp PYTHONUNBUFFERED=1
# A number, since Kubernetes cannot tell from a name that the user is not root.
USER 10001:10001
WORKDIR /var/lib/cellwatch
EXPOSE 8080
ENTRYPOINT ["cellwatch"]
CMD ["run", "/etc/cellwatch/site.toml"]
