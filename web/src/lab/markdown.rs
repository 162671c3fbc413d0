//! Turns a brief's Markdown, with tables and TeX maths, into sanitised HTML and MathML.

use std::sync::LazyLock;

use pulldown_cmark::{Event, Options, Parser, html};
use pulldown_latex::config::{DisplayMode, RenderConfig};
use upright_grader::lab::figure::FOLDER;

const MATHML_TAGS: &str = "math merror mfrac mi mmultiscripts mn mo mover mpadded mphantom \
    mprescripts mroot mrow mspace msqrt mstyle msub msubsup msup mtable mtd mtext mtr munder \
    munderover";
const MATHML_ATTRIBUTES: &str = "accent accentunder class depth display displaystyle form height \
    largeop linethickness lspace mathvariant maxsize minsize movablelimits rspace scriptlevel \
    stretchy symmetric width";

/// Runs last, over the maths too, so nothing that either parser lets through reaches a page.
static SANITISER: LazyLock<ammonia::Builder<'static>> = LazyLock::new(|| {
    let mut sanitiser = ammonia::Builder::default();
    for tag in MATHML_TAGS.split(' ') {
        sanitiser.add_tags([tag]);
        sanitiser.add_tag_attributes(tag, MATHML_ATTRIBUTES.split(' '));
    }
    sanitiser
});

pub(crate) fn to_html(markdown: &str) -> String {
    render(markdown, "")
}

/// The same, with the brief's figures at their addresses on this site.
pub(crate) fn brief_html(assignment_id: i64, markdown: &str) -> String {
    render(markdown, &format!("/assignments/{assignment_id}/"))
}

fn render(markdown: &str, base: &str) -> String {
    let parser = Parser::new_ext(markdown, Options::ENABLE_TABLES | Options::ENABLE_MATH);
    let events = parser.map(|event| match event {
        Event::InlineMath(tex) => maths(&tex, DisplayMode::Inline),
        Event::DisplayMath(tex) => maths(&tex, DisplayMode::Block),
        other => other,
    });
    let mut unchecked = String::new();
    html::push_html(&mut unchecked, events);
    // Written as an image, as a link or in HTML, a figure's address ends up in one of these forms.
    for attribute in [" src=\"", " href=\""] {
        for here in ["", "./"] {
            let written = format!("{attribute}{here}{FOLDER}/");
            unchecked = unchecked.replace(&written, &format!("{attribute}{base}{FOLDER}/"));
        }
    }
    SANITISER.clean(&unchecked).to_string()
}

/// For a label or a table cell: a lone paragraph loses its tags.
pub(crate) fn to_inline_html(markdown: &str) -> String {
    let html = to_html(markdown);
    let inner = html
        .trim_end()
        .strip_prefix("<p>")
        .and_then(|rest| rest.strip_suffix("</p>"));
    inner
        .filter(|inner| !inner.contains("<p>"))
        .unwrap_or(&html)
        .to_owned()
}

/// TeX that does not parse is shown as it was typed.
fn maths(tex: &str, display_mode: DisplayMode) -> Event<'static> {
    let storage = pulldown_latex::Storage::new();
    let events: Vec<_> = pulldown_latex::Parser::new(tex, &storage).collect();
    let config = RenderConfig {
        display_mode,
        ..RenderConfig::default()
    };
    let mut mathml = String::new();
    let is_rendered = events.iter().all(Result::is_ok)
        && pulldown_latex::push_mathml(&mut mathml, events.into_iter(), config).is_ok();
    match is_rendered {
        true => Event::InlineHtml(mathml.into()),
        false => Event::Code(tex.to_owned().into()),
    }
}

#[cfg(test)]
mod tests {
    use super::to_html;

    #[test]
    fn maths_becomes_mathml_in_text_and_in_tables() {
        let html = to_html("$$\\frac{a}{s^2}$$\n\n| Target |\n|---|\n| $M_s < 2$ |\n");
        assert!(html.contains("<math display=\"block\"><mfrac>"), "{html}");
        assert!(
            html.contains("<td><math display=\"inline\"><msub>"),
            "{html}"
        );
        assert!(html.contains("&lt;</mo><mn>2</mn>"), "{html}");
    }

    #[test]
    fn broken_tex_is_shown_as_typed() {
        assert!(to_html("$\\nonsense$").contains("<code>\\nonsense</code>"));
    }

    #[test]
    fn scripts_and_styles_do_not_survive() {
        let html = to_html(
            "<script>x()</script>\n\n[a](javascript:x()) <b onclick=\"x()\" style=\"top:0\">b</b> \
             $\\text{<script>x()</script>}$",
        );
        for forbidden in ["<script", "javascript:", "onclick", "style="] {
            assert!(!html.contains(forbidden), "{html}");
        }
    }
}
