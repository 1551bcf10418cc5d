# Two replicas behind nginx, at http://localhost:8080/popdash/
#   docker compose -f deploy/compose.yaml up --build
x-replica: &replica
  build: ..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  cpus: 2
  mem_limit: 1g
  networks:
    default:
      aliases: [replicas] # the one name under which nginx finds them all
  environment:
    POPDASH_PREFIX: /popdash/

services:
  replica-1: *replica
  replica-2: *replica
  proxy:
    image: nginx:stable-alpine
    restart: unless-stopped
    ports: ["8080:8080"]
    volumes: ["./nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    depends_on:
      replica-1: { condition: service_healthy }
      replica-2: { condition: service_healthy }
