//! The frame of every HTML page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

/// A page that needs no other file, and may load none.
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

/// The first row has the headings. A row that is shorter ends in the reason for that.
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
