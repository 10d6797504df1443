defaults:
  claims:
    iss: https://token.actions.githubusercontent.com
    aud: https://deploy.example.com
    sub: repo:example/app:ref:refs/heads/main
    repository_id: "123456"
    ref: refs/heads/main
    workflow_ref: example/app/.github/workflows/deploy.yml@refs/heads/main
  request: {host: deploy.example.com}
tests:
  - name: the main branch
    expect: {decision: allow, headers: {x-workflow: example/app/.github/workflows/deploy.yml@refs/heads/main}}
  - name: a pull request
    claims: {ref: refs/pull/1/merge}
    expect: {decision: deny, status: 403, rule: main-branch}
  - name: another repository of the same name
    claims: {repository_id: "654321"}
    expect: {decision: deny, status: 401, rule: our-repository}
