//! The frame of every HTML page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// Returns a self-contained HTML page, whose security policy forbids loading other files.
pub fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body { h1 { (title) } (body) }
        }
    };
    page.into_string()
}

/// Renders a table whose first row has the headings. A shorter row ends in the reason why it has no values.
pub fn table(rows: &[Vec<String>]) -> Markup {
    let Some((headings, rows)) = rows.split_first() else { return html! {} };
    html! {
        table {
            tr { @for heading in headings { th { (heading) } } }
            @for row in rows { tr { @for (i, cell) in row.iter().enumerate() {
                @if i + 1 == row.len() && row.len() < headings.len() { td.text.fail colspan=(headings.len() - i) { (cell) } }
                @else { td { (cell) } }
            } } }
        }
    }
}
