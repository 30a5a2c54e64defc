rules:
  idiomatic:
    # A package names the checks that consult it; a folder of rules stays flat.
    directory-package-mismatch:
      level: ignore
  imports:
    # It takes `import data.regent` in a package below regent for an import of that package itself.
    pointless-import:
      level: ignore
    prefer-package-imports:
      ignore-import-paths:
        - data.regent.testing
    unresolved-import:
      # The test helper is written out by `policy export`.
      except-imports:
        - data.regent.testing
    unresolved-reference:
      # An application supplies these, or leaves them out.
      except-paths:
        - data.rules.*
        - data.regent.testing.*
