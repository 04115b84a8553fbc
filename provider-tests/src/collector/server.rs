//! The collector's thread and its port.

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, mpsc};
use std::thread::{self, JoinHandle};

use helioscope_diagnostics::lock;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tokio::task::JoinSet;

use super::{Shared, connection};

/// The ports of the latest collectors to stop. An exporter's last attempt can come after its
/// shutdown, and must not reach whoever would get the port next.
static RETIRED: Mutex<VecDeque<TcpSocket>> = Mutex::new(VecDeque::new());
const MAX_RETIRED: usize = 64;

/// Whether to listen, and where to say that it is done.
type Order = (bool, mpsc::Sender<io::Result<()>>);

#[derive(Debug)]
pub(super) struct Server {
    address: SocketAddr,
    running: Option<(UnboundedSender<Order>, JoinHandle<()>)>,
    /// Bound and never listening, so that nobody else gets the port while the collector is down.
    reservation: Option<TcpSocket>,
}

impl Server {
    pub(super) fn start(shared: Arc<Shared>) -> io::Result<Self> {
        let reservation = bind((Ipv4Addr::LOCALHOST, 0).into())?;
        let address = reservation.local_addr()?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let (orders, inbox) = unbounded_channel();
        let thread = thread::Builder::new()
            .name("collector".into())
            .spawn(move || runtime.block_on(serve(address, shared, inbox)))?;
        let server = Self {
            address,
            running: Some((orders, thread)),
            reservation: Some(reservation),
        };
        server.set_listening(true);
        Ok(server)
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn set_listening(&self, listening: bool) {
        let (done, outcome) = mpsc::channel();
        if let Some((orders, _)) = &self.running {
            let _ = orders.send((listening, done));
        }
        let outcome = outcome.recv().expect("the collector's thread is running");
        outcome.expect("the collector listens on its own port");
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((orders, thread)) = self.running.take() {
            drop(orders);
            let _ = thread.join();
        }
        let mut retired = lock(&RETIRED);
        retired.extend(self.reservation.take());
        if retired.len() > MAX_RETIRED {
            retired.pop_front();
        }
    }
}

fn bind(address: SocketAddr) -> io::Result<TcpSocket> {
    let socket = TcpSocket::new_v4()?;
    socket.set_reuseaddr(true)?;
    #[cfg(target_vendor = "apple")]
    socket.set_reuseport(true)?;
    socket.bind(address)?;
    Ok(socket)
}

async fn serve(address: SocketAddr, shared: Arc<Shared>, mut orders: UnboundedReceiver<Order>) {
    let (mut listener, mut connections) = (None::<TcpListener>, JoinSet::new());
    loop {
        let accept = async {
            match &listener {
                Some(listener) => listener.accept().await,
                None => std::future::pending().await,
            }
        };
        let (listening, done) = tokio::select! {
            Ok((stream, _)) = accept => {
                connections.spawn(connection::serve(stream, Arc::clone(&shared)));
                continue;
            }
            order = orders.recv() => match order {
                Some(order) => order,
                None => return,
            },
        };
        let mut outcome = Ok(());
        if !listening {
            listener = None;
            connections.shutdown().await;
        } else if listener.is_none() {
            let opened = bind(address).and_then(|socket| socket.listen(1024));
            outcome = opened.map(|opened| listener = Some(opened));
        }
        let _ = done.send(outcome);
    }
}
