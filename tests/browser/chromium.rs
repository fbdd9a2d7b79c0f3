//! A headless Chromium, driven through its DevTools pipe.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

/// One page. A script error, or a request for anything but the page, fails the test.
pub struct Page {
    browser: Child,
    replies: BufReader<ChildStdout>,
    session: Value,
    last_id: u64,
    _profile: TempDir,
}

impl Page {
    /// Runs `$CHROMIUM`, or else `chromium`.
    pub fn open(path: &Path) -> Page {
        let profile = TempDir::new().unwrap();
        // Chromium's sandbox refuses to run as root.
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // It takes commands on descriptor 3 and answers on 4.
        let mut browser = Command::new("sh")
            .args(["-c", r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 >/dev/null 2>&1"#, "sh"])
            .args(["--headless", "--remote-debugging-pipe", "--window-size=1280,900"])
            .args(["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"])
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .args(is_root.then_some("--no-sandbox"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(browser.stdout.take().unwrap());
        let mut page =
            Page { browser, replies, session: Value::Null, last_id: 0, _profile: profile };

        let target = page.call("Target.createTarget", json!({ "url": "about:blank" }));
        let attach = json!({ "targetId": target["targetId"], "flatten": true });
        page.session = page.call("Target.attachToTarget", attach)["sessionId"].take();
        for domain in ["Runtime", "Network", "Log"] {
            page.call(&format!("{domain}.enable"), json!({}));
        }
        page.call("Page.navigate", json!({ "url": format!("file://{}", path.display()) }));
        page
    }

    fn call(&mut self, method: &str, parameters: Value) -> Value {
        self.last_id += 1;
        let mut request = json!({ "id": self.last_id, "method": method, "params": parameters });
        if !self.session.is_null() {
            request["sessionId"] = self.session.clone();
        }
        let missing = "Chromium is not running: install it, or name it in CHROMIUM";
        write!(self.browser.stdin.as_mut().unwrap(), "{request}\0").expect(missing);
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            assert_eq!(bytes.pop(), Some(0), "{missing}");
            let mut message: Value = serde_json::from_slice(&bytes).unwrap();
            let url = message["params"]["request"]["url"].as_str().unwrap_or("file:");
            let is_fault = message["method"] == "Runtime.exceptionThrown"
                || message["params"]["entry"]["level"] == "error"
                || !(url.starts_with("file:") || url.starts_with("data:"))
                || !message["error"].is_null();
            assert!(!is_fault, "{message:#}");
            if message["id"] == self.last_id {
                return message["result"].take();
            }
        }
    }

    pub fn evaluate(&mut self, script: &str) -> Value {
        let mut result =
            self.call("Runtime.evaluate", json!({ "expression": script, "returnByValue": true }));
        assert!(result["exceptionDetails"].is_null(), "{result:#}");
        result["result"]["value"].take()
    }

    pub fn text(&mut self, id: &str) -> String {
        let text = self.evaluate(&format!("document.getElementById('{id}')?.textContent"));
        text.as_str().unwrap_or_default().to_owned()
    }

    /// Waits until an element's text holds `words`.
    #[track_caller]
    pub fn expect(&mut self, id: &str, words: &str) {
        for _ in 0..1000 {
            if self.text(id).contains(words) {
                return;
            }
            sleep(Duration::from_millis(20));
        }
        panic!("#{id} says {:?}, not {words:?}", self.text(id));
    }

    /// Sends a mouse event at a place within an element, given as shares of its width and height.
    pub fn mouse(&mut self, id: &str, (x, y): (f64, f64), mut event: Value) {
        let area = self
            .evaluate(&format!("document.getElementById('{id}').getBoundingClientRect().toJSON()"));
        let side = |name: &str| area[name].as_f64().unwrap();
        event["x"] = (side("left") + x * side("width")).into();
        event["y"] = (side("top") + y * side("height")).into();
        self.call("Input.dispatchMouseEvent", event);
    }

    pub fn point(&mut self, id: &str, at: (f64, f64)) {
        self.mouse(id, at, json!({ "type": "mouseMoved" }));
    }

    pub fn drag(&mut self, id: &str, from: (f64, f64), to: (f64, f64)) {
        for (kind, at) in [("mousePressed", from), ("mouseMoved", to), ("mouseReleased", to)] {
            self.mouse(
                id,
                at,
                json!({ "type": kind, "button": "left", "buttons": 1, "clickCount": 1 }),
            );
        }
    }

    pub fn click(&mut self, id: &str) {
        self.drag(id, (0.5, 0.5), (0.5, 0.5));
    }

    /// Presses an arrow key, such as `("ArrowDown", 40)`, in an element.
    pub fn press(&mut self, id: &str, (key, code): (&str, u8)) {
        self.evaluate(&format!("document.getElementById('{id}').focus()"));
        for kind in ["rawKeyDown", "keyUp"] {
            let event = json!({ "type": kind, "key": key, "windowsVirtualKeyCode": code });
            self.call("Input.dispatchKeyEvent", event);
        }
    }
}

impl Drop for Page {
    /// Chromium ends when its pipe closes.
    fn drop(&mut self) {
        drop(self.browser.stdin.take());
        let _ = std::io::copy(&mut self.replies, &mut std::io::sink());
        let _ = self.browser.wait();
    }
}
