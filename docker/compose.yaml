# docker compose -f docker/compose.yaml run --rm demo biaxial --model des-cloizeaux
name: sarw-fem
services:
  demo:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      RANKS: ${RANKS:-1}
      RESULTS_OWNER: /sarw-fem/demos
    shm_size: 1gb # MPI ranks talk through shared memory, and the default is 64 MB.
    volumes:
      - ../results:/sarw-fem/results
      - ../demos:/sarw-fem/demos:ro
      - ../meshes:/sarw-fem/meshes:ro
      - compiled-forms:/root/.cache/fenics
volumes:
  compiled-forms:
