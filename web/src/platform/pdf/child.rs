//! The process that reads a PDF from its input, and writes an outline or one page to its output.

use std::io::{Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, anyhow, ensure};
use hayro::hayro_interpret::InterpreterSettings;
use hayro::hayro_syntax::Pdf;
use hayro::hayro_syntax::page::Page;
use hayro::vello_cpu::Pixmap;
use hayro::vello_cpu::color::palette::css::WHITE;
use hayro::{PixmapSettings, RenderCache, RenderSettings};
use nix::sys::resource::{Resource, getrlimit, setrlimit};

use super::{MAX_PAGES, Outline, Task};

const MAX_MEMORY_BYTES: u64 = 1 << 30;
/// About 170 dots an inch on A4.
const WIDTH_PX: f32 = 1400.0;
const MAX_HEIGHT_PX: f32 = 4200.0;

/// A strip for the top of a page that lacks something, so that no marker blames the student for it.
const INCOMPLETE: &str = "%PDF-1.4
1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj
2 0 obj <</Type/Pages/Kids[3 0 R]/Count 1>> endobj
3 0 obj <</Type/Page/Parent 2 0 R/MediaBox[0 0 560 32]/Contents 4 0 R
/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica-Bold>>>>>>>> endobj
4 0 obj <</Length 149>> stream
0.99 0.94 0.83 rg 0 0 560 32 re f 0.46 0.3 0 rg BT /F 13 Tf 12 11 Td
(Part of this page could not be drawn. Download the PDF to see all of it.) Tj ET
endstream endobj
trailer <</Root 1 0 R>>
%%EOF";

/// Without a page it gives the outline.
pub(crate) fn run(page: Option<usize>) -> anyhow::Result<()> {
    let task = page.map_or(Task::Outline, Task::Page);
    confine(task)?;
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    let pdf = open(bytes)?;
    let pages = pdf.pages();
    ensure!(!pages.is_empty(), "the PDF has no pages");
    let output = match task {
        Task::Outline => serde_json::to_vec(&Outline {
            pages: pages.len(),
            sizes: pages.iter().take(MAX_PAGES).map(size).collect(),
        })?,
        Task::Page(number) => {
            let page = number.checked_sub(1).and_then(|index| pages.get(index));
            picture(page.context("the PDF has no such page")?)?.into_png()?
        }
    };
    let mut stdout = std::io::stdout();
    stdout.write_all(&output)?;
    Ok(stdout.flush()?)
}

/// From here on the process can open no file or socket, and the system ends it at its limits.
fn confine(task: Task) -> nix::Result<()> {
    let lower = |resource, most: u64| {
        let most = most.min(getrlimit(resource)?.1);
        setrlimit(resource, most, most)
    };
    lower(Resource::RLIMIT_CPU, task.cpu_s())?;
    lower(Resource::RLIMIT_CORE, 0)?;
    lower(Resource::RLIMIT_NOFILE, 0)?;
    // Other systems refuse this limit, or do not keep it.
    if cfg!(target_os = "linux") {
        lower(Resource::RLIMIT_AS, MAX_MEMORY_BYTES)?;
    }
    Ok(())
}

fn open(bytes: Vec<u8>) -> anyhow::Result<Pdf> {
    Pdf::new(bytes).map_err(|error| anyhow!("cannot read the PDF: {error:?}"))
}

/// In pixels, whatever size the page claims to be.
fn size(page: &Page<'_>) -> (u16, u16) {
    let (width, height) = page.render_dimensions();
    let scale = (WIDTH_PX / width).min(MAX_HEIGHT_PX / height);
    let pixels = |length: f32| ((length * scale).round() as u16).max(1);
    (pixels(width), pixels(height))
}

fn picture(page: &Page<'_>) -> anyhow::Result<Pixmap> {
    let (drawn, is_whole) = paint(page, size(page));
    if is_whole {
        return Ok(drawn);
    }
    let notice = open(INCOMPLETE.into())?;
    let notice = notice.pages().first().context("the notice has no page")?;
    let (strip, _) = paint(notice, (drawn.width(), size(notice).1));
    let mut both = Pixmap::new(drawn.width(), strip.height() + drawn.height());
    let pixels = strip.data().iter().chain(drawn.data());
    for (place, pixel) in both.data_mut().iter_mut().zip(pixels) {
        *place = *pixel;
    }
    Ok(both)
}

/// The page, and whether all of it could be drawn.
fn paint<'a>(page: &'a Page<'a>, (width_px, height_px): (u16, u16)) -> (Pixmap, bool) {
    let has_lost_contents = page.raw().contains_key(b"Contents") && page.page_stream().is_none();
    let is_whole = Arc::new(AtomicBool::new(!has_lost_contents));
    let flag = is_whole.clone();
    let settings = InterpreterSettings {
        warning_sink: Arc::new(move |_| flag.store(false, Ordering::Relaxed)),
        ..InterpreterSettings::default()
    };
    let (width, height) = page.render_dimensions();
    // The renderer rounds the size down.
    let canvas = PixmapSettings {
        x_scale: (f32::from(width_px) + 0.01) / width,
        y_scale: (f32::from(height_px) + 0.01) / height,
        bg_color: WHITE,
    };
    let (cache, style) = (RenderCache::new(), RenderSettings::default());
    let drawn = hayro::render(page, &cache, &settings, &style, &canvas);
    (drawn, is_whole.load(Ordering::Relaxed))
}
