//! Who may look, and who may command.
//!
//! A browser lets any site send requests to a local port. Checking `Origin` stops that, and checking `Host`
//! stops a site that points its own name at this machine.

use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{ConnectInfo, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;

use crate::listener::Arrival;
use crate::refusal::Refusal;

/// Who is let in. The default suits loopback.
#[derive(Clone, Default)]
pub struct Access {
    /// What a command must carry as its bearer token, if anything.
    pub token: Option<String>,
    /// Names under which the dashboard may be reached, besides `localhost` and its own addresses.
    pub hosts: Vec<String>,
}

impl Access {
    fn knows_host(&self, host: &str, arrival: &Arrival) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        let name = authority.host().trim_matches(['[', ']']);
        let own_address = |address: IpAddr| address.is_loopback() || arrival.is_at(address);
        !host.contains('@')
            && (name.parse().is_ok_and(own_address)
                || name.eq_ignore_ascii_case("localhost")
                || self.hosts.iter().any(|allowed| allowed.eq_ignore_ascii_case(name)))
    }

    fn admit(&self, headers: &HeaderMap, arrival: &Arrival) -> Result<(), String> {
        let host = headers.get(header::HOST).and_then(|host| host.to_str().ok()).unwrap_or_default();
        if !self.knows_host(host, arrival) {
            let name =
                host.parse::<Authority>().map_or("NAME".into(), |authority| authority.host().to_owned());
            let cure = format!("use its address, or start it with --allow-host {name}");
            return Err(format!("this dashboard does not answer to the host name `{host}`; {cure}"));
        }
        let same_site = |origin: &str| {
            let site = origin.strip_prefix("http://").or_else(|| origin.strip_prefix("https://"));
            site.is_some_and(|site| site.eq_ignore_ascii_case(host))
        };
        match headers.get_all(header::ORIGIN).iter().find(|origin| !origin.to_str().is_ok_and(same_site)) {
            None => Ok(()),
            Some(origin) => Err(format!(
                "other web pages may not use this dashboard, and `{}` is not `{host}`; a proxy must pass `Host` on",
                origin.to_str().unwrap_or("its origin")
            )),
        }
    }

    pub(crate) fn may_command(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.token else { return true };
        let offered = headers.get(header::AUTHORIZATION).map(|value| value.as_bytes()).unwrap_or_default();
        offered.strip_prefix(b"Bearer ").is_some_and(|offered| same_secret(offered, token.as_bytes()))
    }
}

/// Takes as long wherever the first difference lies.
fn same_secret(offered: &[u8], secret: &[u8]) -> bool {
    let differences = offered.iter().zip(secret).fold(0, |seen, (left, right)| seen | (left ^ right));
    offered.len() == secret.len() && differences == 0
}

pub async fn guard(
    State(access): State<Arc<Access>>,
    ConnectInfo(arrival): ConnectInfo<Arrival>,
    request: Request,
    next: Next,
) -> Result<Response, Refusal> {
    access.admit(request.headers(), &arrival).map_err(|why| Refusal(StatusCode::FORBIDDEN, why))?;
    Ok(next.run(request).await)
}
