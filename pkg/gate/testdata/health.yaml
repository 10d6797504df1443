policies:
  - name: health
    match: {exact_paths: [/healthz]}
    public: true
