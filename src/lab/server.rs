//! Decides who is answered, and with what.

use super::{
    http::{self, Connection, Refusal, Request},
    job::Job,
    lessons::Lesson,
    worker::{Limits, Workers},
};
use crate::{
    digest::sha256,
    error::{Error, Result},
    report::PLAYER,
};
use serde_json::json;
use std::{
    io::{self, ErrorKind},
    net::{Ipv4Addr, TcpListener, TcpStream},
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering::Relaxed},
    thread,
    time::Duration,
};

const MAX_CONNECTIONS: usize = 128;

macro_rules! page {
    ($($name:literal)*) => { &[$(($name, include_str!(concat!("page/", $name))),)*] };
}

/// They are served under their paths in src/, so that their imports hold in both places.
const PAGE: &[(&str, &str)] = page!(
    "lab.css" "main.js" "api.js" "bench.js" "settings.js" "controls.js" "verdict.js" "plot.js"
    "curve.js" "histogram.js" "editor.js" "downloads.js" "lessons.js"
);

pub struct Server {
    listener: TcpListener,
    port: u16,
    token: String,
    config: Option<PathBuf>,
    workers: Workers,
}

enum Answer {
    Text(&'static str, String),
    Work(Job),
}

impl Server {
    pub fn bind(config: Option<PathBuf>, port: u16, limits: Limits) -> Result<Self> {
        // Mistakes within it are for the editor to show.
        config.as_deref().map(Lesson::open).transpose()?;
        let refuse = |cause: io::Error| {
            let why = match cause.kind() {
                ErrorKind::AddrInUse => "is in use".into(),
                _ => format!("cannot be opened ({cause})"),
            };
            Error::input(format!(
                "port {port} {why}: choose another with --port, or any with --port 0"
            ))
        };
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(refuse)?;
        let port = listener.local_addr().map_err(refuse)?.port();
        let mut secret = [0; 16];
        getrandom::fill(&mut secret)
            .map_err(|cause| Error::system(format!("cannot make a token: {cause}")))?;
        let token = format!("{:032x}", u128::from_le_bytes(secret));
        Ok(Self { listener, port, token, workers: Workers::new(config.clone(), limits)?, config })
    }

    pub fn address(&self) -> String {
        format!("http://127.0.0.1:{}/{}/", self.port, self.token)
    }

    pub fn serve(&self) -> ! {
        let open = AtomicUsize::new(0);
        thread::scope(|scope| {
            loop {
                // Further connections wait in the system's queue, until those that say nothing expire.
                let accepted =
                    (open.load(Relaxed) < MAX_CONNECTIONS).then(|| self.listener.accept());
                let Some(Ok((stream, _))) = accepted else {
                    thread::sleep(Duration::from_millis(20));
                    continue;
                };
                open.fetch_add(1, Relaxed);
                let converse = || {
                    // A failure to read or write means that the other side has gone.
                    let _ = self.converse(stream);
                    open.fetch_sub(1, Relaxed);
                };
                if thread::Builder::new().spawn_scoped(scope, converse).is_err() {
                    open.fetch_sub(1, Relaxed);
                }
            }
        })
    }

    fn converse(&self, stream: TcpStream) -> io::Result<()> {
        let mut connection = Connection::new(stream)?;
        let Some(request) = connection.request().transpose() else { return Ok(()) };
        match request.and_then(|request| self.route(&request, &mut connection)) {
            Ok(Answer::Text(kind, text)) => connection.answer("200 OK", kind, &text),
            Ok(Answer::Work(job)) => {
                connection.begin("200 OK", "application/x-ndjson", None)?;
                self.workers.answer(&job, &connection.stream)
            }
            Err(Refusal(status, why)) => connection.answer(status, "text/plain", &(why + "\n")),
        }
    }

    /// Returns the path after the token.
    fn admit<'a>(&self, request: &'a Request) -> Result<&'a str, Refusal> {
        let forbid = |why: &str| Err(Refusal("403 Forbidden", why.into()));
        let is_ours = |host: &str| {
            let (name, port) = host.split_once(':').unwrap_or((host, "80"));
            let is_local = name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost");
            is_local && port == self.port.to_string()
        };
        // A site can make its own name lead here, but its requests then carry that name.
        if !matches!(request.headers("host")[..], [host] if is_ours(host)) {
            return forbid("The Host header is foreign: use the address that the lab printed.");
        }
        let origins = request.headers("origin");
        if !origins.iter().all(|origin| origin.strip_prefix("http://").is_some_and(is_ours)) {
            return forbid("The Origin header is foreign: only the lab's own page may ask.");
        }
        let path = request.path.strip_prefix('/').and_then(|path| path.split_once('/'));
        // By digest, so that the time taken tells nothing of how much was right.
        match path.filter(|(token, _)| sha256([token]) == sha256([&self.token])) {
            Some((_, rest)) => Ok(rest),
            None => forbid(
                "The token is missing or out of date: use the whole address that the lab printed, \
                 up to its last /.",
            ),
        }
    }

    fn route(&self, request: &Request, connection: &mut Connection) -> Result<Answer, Refusal> {
        let within = |files: &[(&str, &'static str)], name| {
            files.iter().find(|file| Some(file.0) == name).map(|file| file.1)
        };
        let missing = || Refusal("404 Not Found", "The lab has no such page.".into());
        match (request.method.as_str(), self.admit(request)?) {
            ("POST", "job") => {
                let job = serde_json::from_slice(&connection.body(request)?);
                Ok(Answer::Work(job.map_err(Refusal::bad)?))
            }
            ("GET", "") => Ok(Answer::Text("text/html", include_str!("page/index.html").into())),
            ("GET", "shelf") => Ok(Answer::Text("application/json", self.shelf())),
            ("GET", path) => {
                let text = within(PAGE, path.strip_prefix("lab/page/"))
                    .or_else(|| within(&PLAYER, path.strip_prefix("report/player/")));
                let kind = if path.ends_with(".css") { "text/css" } else { "text/javascript" };
                Ok(Answer::Text(kind, text.ok_or_else(missing)?.into()))
            }
            _ => Err(missing()),
        }
    }

    /// What can be opened. The user's config is read afresh, so a reload shows it as it now is.
    fn shelf(&self) -> String {
        let opened = self.config.as_deref().map(Lesson::open).transpose();
        json!({
            "lessons": Lesson::built_in(),
            "opened": opened.as_ref().ok(),
            "error": opened.as_ref().err().map(Error::to_string),
            "max_body": http::MAX_BODY,
            "too_large": http::too_large(),
        })
        .to_string()
    }
}
