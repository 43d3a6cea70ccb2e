# The two deployments, for a self-hosted server and worker (docs/services.md). To register them:
#   PREVOYANCE_CLOSING_FILE=/srv/actuarial/closing.toml deployments/deploy.sh
name: prevoyance

# The worker imports the installed package: there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "."

deployments:
  - name: monthly
    entrypoint: prevoyance.flows.orchestration.monthly_run
    parameters:
      closing_file: "{{ $PREVOYANCE_CLOSING_FILE }}"
    schedules:
      - cron: "0 6 5 * *"
        timezone: Europe/Paris
    concurrency_limit: 1
    work_pool:
      name: prevoyance

  - name: year-end
    entrypoint: prevoyance.flows.orchestration.year_end_closing
    parameters:
      closing_file: "{{ $PREVOYANCE_CLOSING_FILE }}"
    concurrency_limit: 1
    work_pool:
      name: prevoyance
