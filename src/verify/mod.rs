//! The command `phivol verify`.

mod conservation;
mod findings;
mod orders;
mod runs;
mod tubes;

use crate::cli;
use crate::outcome::{Outcome, Stop};
use crate::terminal;
use findings::Findings;
use maud::html;
use phivol_output::{Folder, page, write_bytes};
use phivol_workflows::VERSION;

pub fn verify(cli::Verify { out, full }: &cli::Verify) -> Outcome {
    let folder = Folder::claim(out).map_err(Stop::bad_input)?;
    let mut findings = Findings { full: *full, ..Findings::default() };
    tubes::verify(&mut findings);
    conservation::verify(&mut findings);
    orders::verify(&mut findings);

    let (rows, count) = (findings.table(), findings.checks.len());
    let failures = findings.checks.iter().filter(|check| !check.passed).count();
    terminal::table(&rows);
    if let Some(aside) = folder.set_aside()? {
        message!("note: the folder's earlier results are now in {}", aside.display());
    }
    findings
        .plots
        .iter()
        .try_for_each(|(name, plot)| write_bytes(&out.join(format!("plot-{name}.svg")), plot.svg()))?;
    let json = serde_json::json!({ "version": VERSION, "passed": failures == 0, "checks": findings.checks });
    write_bytes(&out.join("verify.json"), format!("{json:#}\n"))?;
    let body = html! {
        p.note { (count - failures) " of " (count) " checks pass. phivol " (VERSION) "." }
        table.text {
            tr { @for heading in &rows[0] { th { (heading) } } }
            @for row in &rows[1..] { tr { td class=(row[0].to_lowercase()) { (row[0]) } @for cell in &row[1..] { td { (cell) } } } }
        }
        h2 { "Plots" }
        div.plots { @for (_, plot) in &findings.plots { (plot) } }
    };
    write_bytes(&out.join("verify.html"), page("Verification", body))?;
    result!("{} of {count} checks pass. Open {} in a browser.", count - failures, out.join("verify.html").display());
    if failures == 0 { Ok(()) } else { Err(Stop::Failed(format!("{failures} of {count} checks failed"))) }
}
