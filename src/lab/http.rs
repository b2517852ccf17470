//! As much of HTTP/1.1 as the page needs: one request on each connection, bounded in size and time.

use std::{
    io::{self, Read, Write},
    net::{Shutdown, TcpStream},
    time::{Duration, Instant},
};

pub const MAX_BODY: usize = 4 << 20;
/// Browsers send a port every cookie of its host, whoever set them.
const MAX_HEAD: usize = 64 << 10;
/// For a request to arrive, and for each part of an answer to be taken.
const PATIENCE: Duration = Duration::from_secs(10);

/// The page may load and ask only its own server, and may not be framed.
const HEADERS: &str = "\
    Connection: close\r\n\
    Cache-Control: no-store\r\n\
    X-Content-Type-Options: nosniff\r\n\
    Referrer-Policy: same-origin\r\n\
    Cross-Origin-Resource-Policy: same-origin\r\n\
    Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n";

/// A status, and what to tell the user.
pub struct Refusal(pub &'static str, pub String);

impl Refusal {
    pub fn bad(why: impl std::fmt::Display) -> Self {
        Self("400 Bad Request", format!("This is not a request that the lab's page makes: {why}."))
    }
}

pub struct Request {
    pub method: String,
    /// Without any query.
    pub path: String,
    headers: Vec<(String, String)>,
}

impl Request {
    pub fn headers(&self, name: &str) -> Vec<&str> {
        let named = self.headers.iter().filter(|(known, _)| known.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.trim()).collect()
    }
}

pub struct Connection {
    pub stream: TcpStream,
    unread: Vec<u8>,
    deadline: Instant,
}

impl Connection {
    pub fn new(stream: TcpStream) -> io::Result<Self> {
        stream.set_write_timeout(Some(PATIENCE))?;
        stream.set_nodelay(true)?;
        Ok(Self { stream, unread: Vec::new(), deadline: Instant::now() + PATIENCE })
    }

    /// Returns whether more came in time.
    fn read_more(&mut self) -> bool {
        let mut block = [0; 16 << 10];
        let left = self.deadline.saturating_duration_since(Instant::now());
        let read =
            self.stream.set_read_timeout(Some(left)).and_then(|()| self.stream.read(&mut block));
        self.unread.extend(&block[..*read.as_ref().unwrap_or(&0)]);
        read.is_ok_and(|count| count > 0)
    }

    /// `None` if none comes: browsers open connections in case they need them.
    pub fn request(&mut self) -> Result<Option<Request>, Refusal> {
        while self.read_more() {
            let mut headers = [httparse::EMPTY_HEADER; 100];
            let mut head = httparse::Request::new(&mut headers);
            let status = head.parse(&self.unread[..self.unread.len().min(MAX_HEAD)]);
            if let httparse::Status::Complete(length) = status.map_err(Refusal::bad)? {
                let own = |header: &httparse::Header| {
                    (header.name.into(), String::from_utf8_lossy(header.value).into())
                };
                let request = Request {
                    method: head.method.unwrap_or_default().into(),
                    path: head.path.and_then(|path| path.split('?').next()).unwrap_or("").into(),
                    headers: head.headers.iter().map(own).collect(),
                };
                self.unread.drain(..length);
                return Ok(Some(request));
            } else if self.unread.len() >= MAX_HEAD {
                let why = format!("The headers pass the lab's limit of {} KiB.", MAX_HEAD >> 10);
                return Err(Refusal("431 Request Header Fields Too Large", why));
            }
        }
        Ok(None)
    }

    pub fn body(&mut self, request: &Request) -> Result<Vec<u8>, Refusal> {
        let length = match request.headers("content-length")[..] {
            [length] if request.headers("transfer-encoding").is_empty() => length.parse().ok(),
            _ => None,
        };
        let length: u128 = length.ok_or_else(|| Refusal::bad("it needs one Content-Length"))?;
        if length > MAX_BODY as u128 {
            return Err(Refusal("413 Content Too Large", too_large()));
        }
        while self.unread.len() < length as usize {
            self.read_more().then_some(()).ok_or_else(|| Refusal::bad("its body stops short"))?;
        }
        Ok(self.unread.drain(..length as usize).collect())
    }

    /// Without a `length`, the answer ends with the connection.
    pub fn begin(&mut self, status: &str, kind: &str, length: Option<usize>) -> io::Result<()> {
        let length = length.map(|length| format!("Content-Length: {length}\r\n"));
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}; charset=utf-8\r\n{}{HEADERS}\r\n",
            length.unwrap_or_default()
        );
        self.stream.write_all(head.as_bytes())
    }

    pub fn answer(mut self, status: &str, kind: &str, body: &str) -> io::Result<()> {
        self.begin(status, kind, Some(body.len()))?;
        self.stream.write_all(body.as_bytes())?;
        self.stream.shutdown(Shutdown::Write)?;
        // To close on unread bytes would reset the connection, and the answer could be lost.
        while self.read_more() {
            self.unread.clear();
        }
        Ok(())
    }
}

pub fn too_large() -> String {
    format!(
        "The config is larger than the lab's limit of {} MiB. Keep long reference strings in a file \
         beside it, and name that with Trace(\"...\").",
        MAX_BODY >> 20
    )
}
