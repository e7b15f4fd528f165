# The HTTP route of each RPC. They are kept out of the .proto files so that clients need no extra imports.
type: google.api.Service
config_version: 3
http:
  rules:
    - selector: rubeola.v1.ModelService.ListModels
      get: /v1/models
    - selector: rubeola.v1.ModelService.DescribeModel
      post: /v1/describe
      body: "*"
      additional_bindings:
        - get: /v1/models/{name}
    - selector: rubeola.v1.ModelService.Simulate
      post: /v1/simulate
      body: "*"
    - selector: rubeola.v1.ModelService.ComputeR0
      post: /v1/r0
      body: "*"
    - selector: rubeola.v1.ModelService.Fit
      post: /v1/fit
      body: "*"
    - selector: rubeola.v1.ModelService.OptimizeControl
      post: /v1/control
      body: "*"
    - selector: rubeola.v1.ModelService.FindEquilibria
      post: /v1/equilibria
      body: "*"
    - selector: rubeola.v1.ModelService.FindThresholds
      post: /v1/thresholds
      body: "*"
    - selector: rubeola.v1.ModelService.Sweep
      post: /v1/sweep
      body: "*"
    - selector: rubeola.v1.JobService.SubmitJobs
      post: /v1/jobs
      body: "*"
    - selector: rubeola.v1.JobService.ListJobs
      get: /v1/jobs
    - selector: rubeola.v1.JobService.GetJob
      get: /v1/jobs/{id}
    - selector: rubeola.v1.JobService.WatchJob
      get: /v1/jobs/{id}/watch
    - selector: rubeola.v1.JobService.ReadJobResult
      get: /v1/jobs/{id}/result
    - selector: rubeola.v1.JobService.CancelJob
      post: /v1/jobs/{id}/cancel
      body: "*"
    - selector: rubeola.v1.JobService.DeleteJob
      delete: /v1/jobs/{id}
