//! A small browser: it keeps the cookie and the last CSRF token seen, and follows no redirect.

use ureq::http::{HeaderMap, Request};

use super::wait_until;

#[derive(Clone)]
pub struct Client {
    url: String,
    pub cookie: String,
    pub csrf: String,
    /// For the JSON API.
    pub token: String,
    /// What a proxy would say of this client.
    pub forwarded_for: String,
}

pub struct Reply {
    pub status: u16,
    headers: HeaderMap,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    /// What a roster's preview sends to be applied.
    pub fn digest(&self) -> Option<String> {
        let text = self.text();
        let (_, rest) = text.split_once("name=\"digest\" value=\"")?;
        rest.split('"').next().map(str::to_owned)
    }

    pub fn header(&self, name: &str) -> &str {
        let value = self.headers.get(name);
        value.map_or("", |value| value.to_str().unwrap())
    }

    #[track_caller]
    pub fn assert_says(&self, status: u16, words: &str) {
        let text = self.text();
        assert!(text.contains(words), "no {words:?} in {text}");
        assert_eq!(self.status, status);
    }
}

impl Client {
    pub fn new(url: &str) -> Self {
        Self {
            url: url.to_owned(),
            cookie: String::new(),
            csrf: String::new(),
            token: String::new(),
            forwarded_for: String::new(),
        }
    }

    fn send(&mut self, method: &str, path: &str, content_type: &str, body: &[u8]) -> Reply {
        let request = Request::builder()
            .method(method)
            .uri(format!("{}{path}", self.url))
            .header("cookie", &self.cookie)
            .header("authorization", format!("Bearer {}", self.token))
            .header("x-forwarded-for", &self.forwarded_for)
            .header("content-type", content_type);
        let config = ureq::Agent::config_builder().http_status_as_error(false);
        let agent = config.max_redirects(0).proxy(None).build().new_agent();
        let (head, mut body) = agent.run(request.body(body).unwrap()).unwrap().into_parts();
        let reply = Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            body: body.read_to_vec().unwrap(),
        };
        if let Some((cookie, _)) = reply.header("set-cookie").split_once(';') {
            self.cookie = cookie.to_owned();
        }
        if let Some((_, rest)) = reply.text().split_once("name=\"csrf\" value=\"") {
            self.csrf = rest.split('"').next().unwrap().to_owned();
        }
        reply
    }

    pub fn get(&mut self, path: &str) -> Reply {
        self.send("GET", path, "text/plain", b"")
    }

    pub fn post(&mut self, path: &str, fields: &[(&str, &str)]) -> Reply {
        let fields = [&[("csrf", self.csrf.as_str())], fields].concat();
        let body = serde_urlencoded::to_string(fields).unwrap();
        let content_type = "application/x-www-form-urlencoded";
        self.send("POST", path, content_type, body.as_bytes())
    }

    /// Also applies a roster's preview, dropping nobody.
    pub fn upload(&mut self, path: &str, file: &[u8]) -> Reply {
        let reply = self.post_multipart(path, &[], Some(file));
        match reply.digest().filter(|_| path.ends_with("/roster")) {
            Some(digest) => self.post(&format!("{path}/apply"), &[("digest", &digest)]),
            None => reply,
        }
    }

    /// Without a file it sends what a browser does: an empty one that has no name.
    pub fn post_multipart(
        &mut self,
        path: &str,
        fields: &[(&str, &str)],
        file: Option<&[u8]>,
    ) -> Reply {
        let part = "--BOUNDARY\r\nContent-Disposition: form-data; name=";
        let mut head = String::new();
        let csrf = (!path.starts_with("/api/")).then_some(("csrf", self.csrf.as_str()));
        for (name, value) in csrf.iter().chain(fields) {
            head += &format!("{part}\"{name}\"\r\n\r\n{value}\r\n");
        }
        let name = file.map_or("", |_| "run.txt");
        head += &format!("{part}\"file\"; filename=\"{name}\"\r\n\r\n");
        let body = [
            head.as_bytes(),
            file.unwrap_or_default(),
            b"\r\n--BOUNDARY--\r\n",
        ]
        .concat();
        self.send(
            "POST",
            path,
            "multipart/form-data; boundary=BOUNDARY",
            &body,
        )
    }

    pub fn make_token(&mut self) {
        let page = self.post("/account/tokens", &[("name", "Test")]).text();
        let shown = page.split_once("readonly value=\"").unwrap().1;
        self.token = shown.split('"').next().unwrap().to_owned();
    }

    /// Opens a form, sends it, and goes to the home page for the new session's token.
    fn enter(&mut self, path: &str, fields: &[(&str, &str)]) -> Reply {
        self.get(path);
        let reply = self.post(path, fields);
        self.get("/");
        reply
    }

    pub fn sign_in(&mut self, login: &str, password: &str) -> Reply {
        self.enter("/login", &[("login", login), ("password", password)])
    }

    pub fn choose_password(&mut self, path: &str, password: &str) -> Reply {
        self.enter(path, &[("password", password), ("repeated", password)])
    }

    /// Uploads a log to assignment 1 and returns the path of its result page.
    pub fn submit(&mut self, log: &[u8]) -> String {
        let reply = self.upload("/assignments/1/submissions", log);
        assert_eq!(reply.status, 303, "{}", reply.text());
        reply.header("location").to_owned()
    }

    /// Saves the answers that the demo offers for the reference gains.
    pub fn save_reference_answers(&mut self, assignment: u32) {
        let path = format!("/assignments/{assignment}");
        let page = self.get(&format!("{path}?reference=true")).text();
        let inputs = page
            .split(" name=\"")
            .filter(|input| input.starts_with("answer."));
        let quoted = inputs.map(|input| input.split('"').collect::<Vec<_>>());
        let mut fields: Vec<_> = quoted.map(|parts| (parts[0], parts[2])).collect();
        fields.push(("save", "true"));
        let reply = self.post_multipart(&format!("{path}/submissions"), &fields, None);
        reply.assert_says(200, "Your answers are saved");
    }

    /// A result page, once it has stopped reloading itself.
    pub fn result(&mut self, path: &str) -> Reply {
        wait_until("the log is graded", || {
            !self.get(path).text().contains("http-equiv=\"refresh\"")
        });
        self.get(path)
    }
}
