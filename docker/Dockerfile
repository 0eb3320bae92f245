FROM python:3.11-slim

ENV PIP_NO_CACHE_DIR=1 INFIMUM_CACHE_DIR=/var/cache/infimum
COPY pyproject.toml README.md LICENSE /source/
COPY core /source/core
COPY api /source/api
COPY workers /source/workers
COPY cli /source/cli
COPY checker /source/checker
COPY docs /source/docs
COPY examples /source/examples
RUN pip install /source && rm -r /source \
    && useradd --system --create-home --uid 10001 infimum \
    && install --directory --owner infimum /var/cache/infimum

USER 10001
WORKDIR /home/infimum
# For the processor that builds the image. On another kind, a container compiles when it starts.
RUN infimum compile

EXPOSE 8000
ENTRYPOINT ["infimum"]
CMD ["api", "--host", "0.0.0.0"]
