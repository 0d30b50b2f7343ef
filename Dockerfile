FROM python:3.12-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY core core
COPY devices devices
COPY hub hub
COPY wan_provider wan_provider
COPY dcc dcc
COPY broker broker
COPY smetsim smetsim
RUN python -m venv /opt/smetsim && /opt/smetsim/bin/pip install --no-cache-dir .

FROM python:3.12-slim-bookworm
COPY --from=build /opt/smetsim /opt/smetsim
# 1883 is also the user in Mosquitto's image, so that the two can share the state volume.
RUN install -d -o 1883 -g 1883 -m 700 /state
USER 1883:1883
ENV PATH=/opt/smetsim/bin:$PATH PYTHONUNBUFFERED=1 SMETSIM_STATE=/state
WORKDIR /state
CMD ["smetsim", "--help"]
