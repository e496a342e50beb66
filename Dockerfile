FROM python:3.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 \
    && rm -rf /var/lib/apt/lists/*

COPY requirements/run.txt /tmp/run.txt
RUN pip install --no-cache-dir --requirement /tmp/run.txt
COPY . /tmp/source
RUN pip install --no-cache-dir --no-deps /tmp/source \
    && rm -r /tmp/source \
    && useradd --create-home --uid 1000 etalon \
    && install -d -o etalon -g etalon -m 700 /data

USER etalon
WORKDIR /home/etalon
ENV ETALON_DATA=/data PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["etalon", "serve", "--host", "0.0.0.0", "--port", "8000"]
