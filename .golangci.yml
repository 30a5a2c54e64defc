version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - exptostd
    - fatcontext
    - gocheckcompilerdirectives
    - gochecknoinits
    - gocognit
    - gocritic
    - gomoddirectives
    - gosec
    - intrange
    - makezero
    - mirror
    - modernize
    - nakedret
    - nilerr
    - nilnesserr
    - noctx
    - nolintlint
    - nosprintfhostport
    - reassign
    - revive
    - rowserrcheck
    - sloglint
    - sqlclosecheck
    - testableexamples
    - testpackage
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    errcheck:
      # Nothing useful can be done about a failed write to a terminal, or a failed close after reading.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        - (*database/sql.Rows).Close
        - (io.ReadCloser).Close
    gocognit:
      min-complexity: 35
    gosec:
      excludes:
        - G104 # errcheck does this
        - G304 # commands read the files that their user names
    govet:
      enable: [nilness, sortslice, unusedwrite]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Plans read struct fields by address, and compare integers of every width by their bits.
      - path: (^|/)internal/(schema|plan)/
        linters: [gosec]
        text: "G103|G115"
      # A hook is read through a generic method, which the linter does not follow.
      - linters: [unused]
        text: (field|type) (hook|advisorHook) is unused
      # Tests and their fixtures hold made-up secrets, seed their randomness and start programs.
      - path: _test\.go$|(^|/)internal/testkit/
        linters: [gosec]
      - path: _test\.go$
        linters: [noctx, unparam]
      # A User has the method Error, for fmt's sake. These helpers return a user, not a failure.
      - path: _test\.go$
        linters: [errcheck]
        source: (\.([aA]ddUser|addKim|add|user)|^\s*expect|must\(n\.Users\(\)\.ByID)\(
      # An example stops at its first error, as a short program does.
      - path: (^|/)example\w*_test\.go$
        linters: [gocritic]
        text: exitAfterDefer
      # The benchmarks are a module of their own that measures this checkout.
      - path: ^bench/go\.mod$
        linters: [gomoddirectives]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/regent-auth/regent]
  exclusions:
    # It orders its imports as a user's own module would.
    paths: [^examples/guard/main\.go$]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
