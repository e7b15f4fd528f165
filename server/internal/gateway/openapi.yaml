# What the generated OpenAPI file cannot learn from the .proto files.
openapiOptions:
  file:
    - file: rubeola/v1/service.proto
      option:
        info:
          title: Rubeola
          description: Simulates, analyses, fits and controls models of measles. A stream is one JSON object a line.
          version: v1
          license:
            name: Apache-2.0
        securityDefinitions:
          security:
            bearer:
              type: TYPE_API_KEY
              in: IN_HEADER
              name: Authorization
              description: "`Bearer TOKEN`, on a server that has tokens."
        security:
          - securityRequirement:
              bearer: {}
