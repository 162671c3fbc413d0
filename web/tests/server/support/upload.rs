//! An upload that is sent by hand, so that it can be left open.

use std::io::{Read, Write};
use std::net::TcpStream;

use super::{Client, Site};

pub struct OpenUpload {
    pub stream: TcpStream,
    rest: Vec<u8>,
}

impl OpenUpload {
    /// Sends all but the last `withheld` bytes of the form, once the server has begun to read it.
    pub fn begin(site: &Site, client: &Client, path: &str, file: &[u8], withheld: usize) -> Self {
        let part = "--B\r\nContent-Disposition: form-data; name=";
        let Client { cookie, csrf, .. } = client;
        let opening = format!("{part}csrf\r\n\r\n{csrf}\r\n{part}file; filename=run.txt\r\n\r\n");
        let mut body = [opening.as_bytes(), file, b"\r\n--B--\r\n"].concat();
        let mut stream = TcpStream::connect(site.server.url().replace("http://", "")).unwrap();
        let head = format!(
            "POST {path} HTTP/1.1\r\nHost: localhost\r\nCookie: {cookie}\r\nExpect: 100-continue\r\n\
             Content-Type: multipart/form-data; boundary=B\r\nContent-Length: {}\r\n\r\n",
            body.len()
        );
        stream.write_all(head.as_bytes()).unwrap();
        stream
            .read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()])
            .unwrap();
        let rest = body.split_off(body.len() - withheld);
        stream.write_all(&body).unwrap();
        Self { stream, rest }
    }

    pub fn send_the_rest(&mut self) {
        self.stream.write_all(&self.rest).unwrap();
    }

    pub fn status_line(mut self) -> String {
        let mut line = [0; 12];
        self.stream.read_exact(&mut line).unwrap();
        String::from_utf8_lossy(&line).into_owned()
    }
}
