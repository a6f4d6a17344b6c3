# The stack in containers. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY to new, made-up values:
#   docker compose -f infra/compose.yaml up --build
# Only S3 and Prefect are published, and only on loopback. A dask port runs any code it is sent.
name: ffa

x-credentials: &credentials
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?make one up}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?make one up}

x-ffa: &ffa
  image: ffa:0.1.0
  build: ..
  init: true
  read_only: true
  tmpfs: ["/tmp:exec,mode=1777"]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment:
    <<: *credentials
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_DEFAULT_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"
    PREFECT_API_URL: http://prefect:4200/api
    FFA_STUDY: ${FFA_STUDY:-s3://ffa/demo/study.yaml}
    FFA_INCOMING: ${FFA_INCOMING:-s3://ffa/incoming/*.nc}
    FFA_SCHEDULER: tcp://scheduler:8786
    FFA_KUBERNETES: ""

x-checks: &checks
  interval: 5s
  retries: 24

services:
  s3:
    image: chrislusf/seaweedfs:4.48
    # Its other ports ask for no credentials, so they stay inside the container.
    command:
      - server
      - -dir=/data
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -s3
      - -s3.ip.bind=0.0.0.0
    environment: *credentials
    volumes: ["s3:/data"]
    ports: ["127.0.0.1:8333:8333"]
    restart: unless-stopped
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8333/healthz"]

  prefect:
    <<: *ffa
    command: [prefect, server, start, --host, 0.0.0.0]
    environment:
      PREFECT_UI_API_URL: http://127.0.0.1:4200/api
    tmpfs: []
    volumes: ["prefect:/tmp"]
    ports: ["127.0.0.1:4200:4200"]
    healthcheck:
      <<: *checks
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')

  scheduler:
    <<: *ffa
    command: [dask, scheduler, --no-dashboard]
    environment:
      DASK_DISTRIBUTED__SCHEDULER__NO_WORKERS_TIMEOUT: 15m

  worker:
    <<: *ffa
    command: [dask, worker, "tcp://scheduler:8786", --nthreads=1, --no-nanny, --memory-limit=0]
    depends_on: [scheduler]
    deploy:
      replicas: 2
      resources:
        limits: {cpus: "1", memory: 4G}

  deploy:
    <<: *ffa
    command:
      - sh
      - -ec
      - |
        python -c "import s3fs; s3fs.S3FileSystem().makedirs('ffa', exist_ok=True)"
        prefect work-pool create ffa --type process --overwrite
        prefect --no-prompt deploy --all --prefect-file flows/prefect.yaml
    restart: "no"
    depends_on:
      s3: {condition: service_healthy}
      prefect: {condition: service_healthy}

  prefect-worker:
    <<: *ffa
    command: [prefect, worker, start, --pool, ffa]
    depends_on:
      deploy: {condition: service_completed_successfully}

volumes:
  s3: {}
  prefect: {}
