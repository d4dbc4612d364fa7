//! Where the dashboard listens, and the links that it prints.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use cycledger_dashboard::{Access, Dashboard, Feed, MAX_CONNECTIONS};
use cycledger_testnet::machine;
use tokio::net::{TcpListener, TcpSocket};
use tokio_tungstenite::tungstenite::http::uri::Authority;

use super::browser;
use crate::names::quoted;
use crate::scenario::Invalid;
use crate::terminal::output::{self, Style};

const USUAL_PORT: u16 = 7700;
/// How many ports after the usual one are tried.
const SPARE_PORTS: u16 = 200;

/// The flags that `up` and `replay` share.
#[derive(Clone, clap::Args)]
pub struct ListenArgs {
    /// Where the dashboard listens; port 0 takes any. Beyond loopback, commands need a token
    /// [default: 127.0.0.1:7700, or the next free port]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    listen: Option<Address>,
    /// Also answer to this host name, such as the machine's name on the room's network
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = parse_host)]
    allow_host: Vec<String>,
    /// Open the dashboard in a browser
    #[arg(long)]
    open: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Address {
    host: IpAddr,
    port: Option<u16>,
}

const LOOPBACK: Address = Address { host: IpAddr::V4(Ipv4Addr::LOCALHOST), port: None };

fn parse_address(text: &str) -> Result<Address, String> {
    let numeric = text.trim().to_lowercase().replace("localhost", "127.0.0.1");
    let whole =
        numeric.parse().map(|address: SocketAddr| Address { host: address.ip(), port: Some(address.port()) });
    (whole.ok())
        .or_else(|| numeric.parse().ok().map(|host| Address { host, port: None }))
        .or_else(|| numeric.parse().ok().map(|port| Address { port: Some(port), ..LOOPBACK }))
        .ok_or_else(|| {
            format!(
                "{} is no address; write it like 127.0.0.1:7700, or 0.0.0.0:7700 for a class",
                quoted(text)
            )
        })
}

/// The name in such as `http://lectern.local:7700/`, which is all that a request is held to.
fn parse_host(text: &str) -> Result<String, Infallible> {
    let address = text.trim().rsplit("//").next().unwrap_or_default().split('/').next().unwrap_or_default();
    let name = address.parse::<Authority>().map_or(address.into(), |authority| authority.host().to_owned());
    Ok(name.trim_matches(['[', ']']).into())
}

/// Listens on a port that has no other listener for the same visitors.
///
/// On macOS one program can bind a port on every address while another binds it on one, which then takes the
/// first one's visitors. Only equal addresses clash there, so the overlapping ones are tried as well.
fn bind_alone(address: SocketAddr, try_overlaps: bool) -> io::Result<TcpListener> {
    let bound = |address: SocketAddr| {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // Without it, a port stays taken for a minute after its dashboard has stopped.
        socket.set_reuseaddr(true)?;
        socket.bind(address).map(|()| socket)
    };
    let (socket, host) = (bound(address)?, address.ip());
    let overlaps = match host {
        _ if host.is_unspecified() => addresses_for_others(host).chain([loopback_like(host)]).collect(),
        IpAddr::V4(_) => vec![Ipv4Addr::UNSPECIFIED.into()],
        IpAddr::V6(_) => vec![Ipv6Addr::UNSPECIFIED.into()],
    };
    let mut clashes = overlaps
        .into_iter()
        .filter(|_| try_overlaps)
        .filter_map(|other| bound((other, address.port()).into()).err());
    match clashes.find(|error| error.kind() == ErrorKind::AddrInUse) {
        Some(clash) => Err(clash),
        None => socket.listen(1024),
    }
}

/// A bound port that serves nothing yet.
pub struct BoundPort {
    listener: TcpListener,
    address: SocketAddr,
    args: ListenArgs,
}

impl ListenArgs {
    /// Takes the port first, so that a clash is found before any node starts.
    pub async fn bind(self) -> Result<BoundPort> {
        let Address { host, port } = self.listen.unwrap_or(LOOPBACK);
        let mut ports = port.map_or(USUAL_PORT..=USUAL_PORT + SPARE_PORTS, |port| port..=port).peekable();
        // Linux refuses a real overlap by itself, so a port that the user chose needs no second opinion there.
        let try_overlaps = port != Some(0) && (port.is_none() || !cfg!(target_os = "linux"));
        while let Some(port) = ports.next() {
            match bind_alone((host, port).into(), try_overlaps) {
                Ok(listener) => {
                    return Ok(BoundPort { address: listener.local_addr()?, listener, args: self });
                }
                Err(error) if error.kind() == ErrorKind::AddrInUse && ports.peek().is_some() => {}
                Err(error) => {
                    let (address, cure) = (
                        SocketAddr::new(host, port),
                        "choose another with --listen; port 0 takes any free one",
                    );
                    return Err(
                        Invalid::because(format!("cannot listen on {address}: {error}; {cure}")).into()
                    );
                }
            }
        }
        Err(anyhow!("no port to listen on"))
    }
}

impl BoundPort {
    /// The dashboard's address, as this machine reaches it.
    pub fn url(&self) -> String {
        let host = if self.address.ip().is_unspecified() {
            loopback_like(self.address.ip())
        } else {
            self.address.ip()
        };
        url_of(host, self.address.port())
    }

    /// Serves the feed, and prints the links. `live` is the folder of the run, if it takes commands.
    pub fn open(self, feed: Arc<Feed>, live: Option<&Path>) -> Result<Dashboard> {
        let url = self.url();
        let Self { listener, address, args } = self;
        let shared = !address.ip().is_loopback();
        let token = (shared && live.is_some()).then(new_token).transpose()?;
        let own_link = token.as_ref().map_or(url.clone(), |token| format!("{url}#token={token}"));
        let mut lines = vec![format!("dashboard: {url}")];
        if shared {
            lines.extend(
                addresses_for_others(address.ip())
                    .map(|host| format!("view only: {}", url_of(host, address.port()))),
            );
            lines.extend(token.is_some().then(|| format!("presenter: {own_link}")));
        }
        let room = machine::spare_descriptors(MAX_CONNECTIONS);
        if shared && room < MAX_CONNECTIONS {
            // A browser holds about seven while it loads the page.
            let cure = format!(
                "for more, add {} to `ulimit -n` (raising a hard limit takes root)",
                MAX_CONNECTIONS - room
            );
            let message =
                format!("the limit on open files leaves room for about {} viewers; {cure}", room / 7);
            output::notice(Style::Doubtful, "warning", message);
        }
        let dashboard = Dashboard::serve(listener, Access { token, hosts: args.allow_host }, feed);
        // The testnet goes on even if nobody reads its output.
        output::line(lines.join("\n")).ok();
        match live.filter(|_| shared) {
            _ if !args.open => {}
            Some(folder) => browser::open_privately(&own_link, folder),
            None => browser::open(&url),
        }
        Ok(dashboard)
    }
}

fn loopback_like(host: IpAddr) -> IpAddr {
    if host.is_ipv4() { LOOPBACK.host } else { Ipv6Addr::LOCALHOST.into() }
}

fn url_of(host: IpAddr, port: u16) -> String {
    format!("http://{}/", SocketAddr::new(host, port))
}

fn addresses_for_others(listening: IpAddr) -> impl Iterator<Item = IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
    let outward = interfaces.filter(|interface| !interface.is_loopback()).map(|interface| interface.ip());
    outward.filter(move |host| *host == listening || (listening.is_unspecified() && host.is_ipv4()))
}

fn new_token() -> Result<String> {
    let mut secret = [0; 16];
    getrandom::fill(&mut secret).ok().context("the system gave no randomness for the presenter's token")?;
    Ok(hex::encode(secret))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_allowed_host_may_be_pasted_as_a_link() {
        for typed in ["lectern.local", "lectern.local:7700", "http://lectern.local:7700/"] {
            assert_eq!(parse_host(typed).unwrap(), "lectern.local");
        }
    }

    /// Linux lets two single addresses share a port, as macOS lets a single one share it with all.
    #[cfg(target_os = "linux")]
    #[tokio::test]
    async fn a_port_is_refused_if_an_overlapping_address_is_taken_though_the_system_allows_it() {
        let other = TcpListener::bind("127.0.0.2:0").await.unwrap();
        let address = SocketAddr::new(LOOPBACK.host, other.local_addr().unwrap().port());
        assert_eq!(bind_alone(address, true).unwrap_err().kind(), ErrorKind::AddrInUse);
        drop(other);
        bind_alone(address, true).unwrap();
    }

    #[test]
    fn an_address_may_leave_out_its_host_or_its_port() {
        assert_eq!(parse_address("LocalHost:80"), Ok(Address { port: Some(80), ..LOOPBACK }));
        assert_eq!(parse_address("80"), Ok(Address { port: Some(80), ..LOOPBACK }));
        assert_eq!(parse_address("0.0.0.0"), Ok(Address { host: Ipv4Addr::UNSPECIFIED.into(), port: None }));
        assert!(parse_address("127.0.0.1:99999").unwrap_err().contains("write it like"));
    }
}
