//! A trace and the viewer, as one page that needs no server.

use serde_json::{Map, json};

use super::files;
use super::recording::Recording;

const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline' data:; style-src 'unsafe-inline'; img-src data:";

/// The style sheets, in the order in which `index.html` links them.
const STYLES: [&str; 6] =
    ["style.css", "chart.css", "quantum.css", "class.css", "lesson.css", "focus.css"];

impl Recording {
    /// Returns the replay, as an HTML page.
    pub fn page(&self) -> String {
        let lines = self.lines.join(",");
        page("trace", &format!(r#"{{"lines":[{lines}],"notice":{}}}"#, json!(self.notice)))
    }
}

/// Returns the viewer's page, with `data` as JSON in the element `id`. The modules become `data:`
/// URLs, and an import map resolves their names.
pub(super) fn page(id: &str, data: &str) -> String {
    let file = |name| files::named(name).unwrap_or_default();
    let module = |(name, source): (&str, &str)| {
        let escaped = |byte: u8| {
            if byte.is_ascii_alphanumeric() {
                char::from(byte).to_string()
            } else {
                format!("%{byte:02X}")
            }
        };
        let source: String =
            source.replace("from \"./", "from \"qle/").bytes().map(escaped).collect();
        (format!("qle/{name}"), format!("data:text/javascript;charset=utf-8,{source}").into())
    };
    let imports: Map<_, _> =
        files::all().filter(|(name, _)| name.ends_with(".js")).map(module).collect();
    let head = format!(
        "<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n<style>{}</style>",
        STYLES.map(file).concat()
    );
    // `<` is escaped in the data, so that no name from a file can close the element.
    let scripts = format!(
        "<script type=\"application/json\" id=\"{id}\">{}</script>\n<script type=\"importmap\">{}</script>\n<script type=\"module\">import \"qle/main.js\";</script>",
        data.replace('<', "\\u003c"),
        json!({"imports": imports}),
    );
    let links = STYLES.map(|name| format!(r#"<link rel="stylesheet" href="{name}">"#));
    file("index.html")
        .replace(&links.join("\n"), &head)
        .replace(r#"<script type="module" src="main.js"></script>"#, &scripts)
}
