//! The `.aux.xml` that GDAL leaves beside ENVI data.

use crate::fields::Fields;
use crate::physical::Physical;
use crate::text::{number, read_text};
use crate::{band_tags, file_name};
use ringfuse_core::cube::Header;
use roxmltree::{Document, Node};
use std::path::Path;

/// Adds what GDAL left in `DATA.aux.xml` when it wrote an ENVI cube, where the header is silent.
pub(super) fn apply(data: &Path, header: &mut Header, physical: &mut [Physical]) {
    let path = data.with_added_extension("aux.xml");
    let Ok(xml) = read_text(&path) else { return };
    let source = file_name(&path);
    let Ok(document) = Document::parse(&xml) else {
        return header.warnings.push(format!("{source} was ignored, as it is not well-formed XML"));
    };
    let bands: Vec<Node> = named(document.root_element(), "PAMRasterBand").collect();
    let in_order = bands.iter().zip(1..).all(|(band, place)| band.attribute("band") == Some(&place.to_string()));
    // Otherwise it holds only some bands' statistics, or is left from another cube.
    if bands.len() != header.bands.len() || !in_order {
        return;
    }
    let tags = |node: &Node| {
        let lists = named(*node, "Metadata").filter(|list| list.attribute("domain").unwrap_or_default().is_empty());
        let items = lists.flat_map(|list| named(list, "MDI"));
        let pairs = items.filter_map(|item| Some((item.attribute("key")?.into(), item.text()?.into())));
        Fields::from_items(&pairs.collect::<Vec<_>>())
    };
    band_tags::describe(&bands.iter().map(tags).collect::<Vec<_>>(), &tags(&document.root_element()), header, &source);
    for (own, &band) in physical.iter_mut().zip(&bands) {
        let value = |name| number(named(band, name).next()?.text()?).filter(|value| value.is_finite());
        let gain = value("Scale").filter(|&gain| gain != 0.0).unwrap_or(1.0);
        own.fill_in(Physical { nodata: value("NoDataValue"), gain, offset: value("Offset").unwrap_or(0.0) });
    }
}

fn named<'a, 'text>(parent: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}
