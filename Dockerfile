FROM python:3.11-slim
WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . \
    && useradd --create-home --uid 1000 longview \
    && mkdir /workspace && chown longview /workspace
USER longview
WORKDIR /workspace
VOLUME /workspace
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=15s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8050/health', timeout=4)"]
# Needs -e LONGVIEW_PASSWORD=..., or --behind-proxy after the image's name.
ENTRYPOINT ["longview", "--host", "0.0.0.0", "--no-browser", "--workspace", "/workspace"]
