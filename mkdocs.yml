site_name: wsf
site_description: Secured SOAP for Python
use_directory_urls: false # so that the pages also open from a folder, though without search
watch: [README.md]
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/

nav:
  - Introduction: index.md
  - Quick start: quickstart.md
  - Call a service:
      - Call a partner: calling.md
      - Coming from zeep: zeep.md
      - Debug a call or a signature: debugging.md
      - Adapt to a partner: partners.md
  - Serve:
      - Serve a partner: tutorial.md
      - Add it to your application: embedding.md
      - Test your service: testing.md
      - Run in production: operations.md
      - Behind a proxy: proxies.md
      - Logs, traces and metrics: observability.md
  - Messages:
      - Work with a WSDL: wsdl.md
      - Typed values: values.md
      - Static types: typing.md
      - Services and clients: services.md
      - Attachments: attachments.md
      - Asynchronous replies: async-and-headers.md
      - Extend wsf: extending.md
  - Security:
      - Keys and partners: configuration.md
      - Security policies: policies.md
      - WS-Trust: ws-trust.md
      - Secure conversations: conversations.md
      - Threat model: threat-model.md
  - Identity:
      - What is ID-WSF?: id-wsf.md
      - Mechanisms: mechanisms.md
      - Run an identity provider: identity-provider.md
      - Manage users and partners: managing.md
      - The directory: directory.md
      - Data services: data-services.md
      - Ask the user: new-service.md
      - The SAML authority: authority.md
      - Protect web routes: enforcement.md
      - Tickets: tickets.md
      - AuthXML: authxml.md
  - Glossary: glossary.md
  - Reference:
      - Python API: api.md
      - The wsf command: cli.md
      - Limits: limits.md
      - Interoperability: interoperability.md
      - Conformance of mechanisms: conformance-mechanisms.md
      - Conformance of authentication: conformance-authn.md
      - Performance: performance.md
      - Upgrading: upgrading.md
  - Contributing:
      - Working on wsf: development.md
      - Architecture: architecture.md

theme:
  name: material
  font: false # its fonts would come from another host
  features: [content.code.copy, navigation.footer, navigation.top, toc.follow]
  palette:
    - media: "(prefers-color-scheme: light)"
      primary: teal
    - media: "(prefers-color-scheme: dark)"
      scheme: slate
      primary: teal
extra_css: [style.css]
extra:
  generator: false

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 4 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., bindings, mechanisms, services]
          options:
            docstring_style: null
            heading_level: 4
            line_length: 80
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_attribute_values: false
            show_if_no_docstring: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
            show_symbol_type_heading: true
