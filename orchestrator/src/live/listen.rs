//! Where the dashboard listens, and the links that it prints.

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::process::Stdio;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use cycledger_dashboard::{Access, Dashboard, Feed};
use tokio::net::TcpListener;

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
    #[arg(long, value_name = "NAME")]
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
        while let Some(port) = ports.next() {
            match TcpListener::bind((host, port)).await {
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

    /// Serves the feed, and prints the links. `commands` says whether there is anything for a token to guard.
    pub fn open(self, feed: Arc<Feed>, commands: bool) -> Result<Dashboard> {
        let url = self.url();
        let Self { listener, address, args } = self;
        let shared = !address.ip().is_loopback();
        let token = (shared && commands).then(new_token).transpose()?;
        let own_link = token.as_ref().map_or(url.clone(), |token| format!("{url}#token={token}"));
        let mut lines = vec![format!("dashboard: {url}")];
        if shared {
            lines.extend(
                addresses_for_others(address.ip())
                    .map(|host| format!("view only: {}", url_of(host, address.port()))),
            );
            lines.extend(token.is_some().then(|| format!("presenter: {own_link}")));
        }
        let dashboard = Dashboard::serve(listener, Access { token, hosts: args.allow_host }, feed);
        // The testnet goes on even if nobody reads its output.
        output::line(lines.join("\n")).ok();
        if args.open {
            open_browser(&own_link);
        }
        Ok(dashboard)
    }
}

fn loopback_like(host: IpAddr) -> IpAddr {
    if host.is_ipv4() { LOOPBACK.host } else { std::net::Ipv6Addr::LOCALHOST.into() }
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

fn open_browser(link: &str) {
    let opener = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };
    let mut command = tokio::process::Command::new(opener);
    // In a group of its own, the browser outlives a Ctrl-C here.
    command.arg(link).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).process_group(0);
    tokio::spawn(async move {
        if !command.status().await.is_ok_and(|status| status.success()) {
            output::notice(
                Style::Quiet,
                "note",
                format_args!("{opener} opened no browser; open the link above yourself"),
            );
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_may_leave_out_its_host_or_its_port() {
        assert_eq!(parse_address("LocalHost:80"), Ok(Address { port: Some(80), ..LOOPBACK }));
        assert_eq!(parse_address("80"), Ok(Address { port: Some(80), ..LOOPBACK }));
        assert_eq!(parse_address("0.0.0.0"), Ok(Address { host: Ipv4Addr::UNSPECIFIED.into(), port: None }));
        assert!(parse_address("127.0.0.1:99999").unwrap_err().contains("write it like"));
    }
}
