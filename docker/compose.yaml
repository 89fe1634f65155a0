# One server, published on this machine only:
#
#   export WPMM_TOKEN=$(openssl rand -hex 24)
#   docker compose -f docker/compose.yaml up --build
name: wpmm
services:
  server:
    image: wpmm
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      WPMM_TOKEN_FILE: /run/secrets/token
      WPMM_PAGE_URL: http://localhost:8080
    secrets: [token]
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080
    volumes:
      - jobs:/data
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped
    # Time to write the checkpoints of large jobs.
    stop_grace_period: 2m
secrets:
  token:
    environment: WPMM_TOKEN
volumes:
  jobs:
