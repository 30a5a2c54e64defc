rules:
  idiomatic:
    # A package names the checks that consult it; a folder of rules stays flat.
    directory-package-mismatch:
      level: ignore
  imports:
    unresolved-import:
      # The test helper is written out by `policy export`.
      except-imports:
        - data.regent.testing
    unresolved-reference:
      # An application supplies these, or leaves them out.
      except-paths:
        - data.rules.*
        - data.regent.testing.*
