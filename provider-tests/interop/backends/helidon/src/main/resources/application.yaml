# System properties override these. The defaults of `server.features` are left as they are.
server:
  host: 127.0.0.1
  port: 0
