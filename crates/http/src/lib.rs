//! Tower layers that trace and meter HTTP servers and clients.
