use super::{ResponseTable, interpret};

const CENTRES: [f64; 4] = [480.0, 560.0, 660.0, 830.0];
const CURVE: [(f64, f64); 5] = [(-40.0, 0.0), (-20.0, 0.7), (0.0, 1.0), (20.0, 0.7), (40.0, 0.0)];

/// A text with a line for each band and point, under a title for each band.
fn by_band(title: fn(usize) -> String, line: fn(usize, f64, f64) -> String) -> String {
    let band = |(at, centre): (usize, &f64)| {
        title(at + 1) + &CURVE.map(|(off, response)| line(at + 1, centre + off, response)).concat()
    };
    CENTRES.iter().enumerate().map(band).collect()
}

fn by_row(line: fn(usize, f64) -> String) -> String {
    CENTRES.iter().enumerate().map(|(at, &centre)| line(at + 1, centre)).collect()
}

/// Each band's mean wavelength, and the last band's name.
fn bands(text: &str) -> (Vec<f64>, Option<String>) {
    let Ok(ResponseTable::Listed(bands)) = interpret(text, 200) else { panic!("{text}\n{:?}", interpret(text, 200)) };
    let mean = |points: &[(f64, f64)]| {
        (points.iter().map(|(nm, response)| nm * response).sum::<f64>()
            / points.iter().map(|point| point.1).sum::<f64>())
        .round()
    };
    (bands.iter().map(|band| mean(&band.points)).collect(), bands[bands.len() - 1].name.clone())
}

#[test]
fn every_layout_gives_the_same_four_bands() {
    let (untitled, plain) = (|_| String::new(), |_, nm, response| format!("{nm} {response}\n"));
    let pairs = CURVE
        .map(|(off, response)| CENTRES.map(|centre| format!("{},{response}", centre + off)).join(",") + "\n")
        .concat();
    for (text, name) in [
        (by_band(|band| format!("# B{band}\n"), plain), Some("B4")),
        (by_band(|band| format!("5 B{band}\n"), plain), Some("5 B4")),
        (
            by_band(|band| format!("\nB{band}\nWavelength (um),RSR\n"), |_, nm, r| format!("{},{r}\n", nm / 1e3)),
            Some("B4"),
        ),
        (by_band(|_| "\n".into(), plain), None),
        (by_band(untitled, plain), None),
        (by_band(untitled, |band, nm, r| format!("{} {r}\n", (nm + CENTRES[band - 1]) / 2.0)), None),
        (by_band(|band| format!("# B{band}\n"), |_, nm, r| format!("{nm} {r} 0.01\n")), Some("B4")),
        (
            "band,wavelength,response\n".to_owned() + &by_band(untitled, |band, nm, r| format!("{band},{nm},{r}\n")),
            Some("B4"),
        ),
        ("nm;band;rsr\n".to_owned() + &by_band(untitled, |band, nm, r| format!("{nm};c{band};{r}\n")), Some("c4")),
        (by_band(untitled, |band, nm, r| format!("B{band}\t{nm}\t{r}\n")), Some("B4")),
        (by_band(untitled, |band, nm, r| format!("{band} {nm} {r}\n")), Some("B4")),
        (format!("nm,a,nm,b,nm,c,nm,d\n{pairs},,,,,,871,0\n"), Some("d")),
        (pairs, None),
        ("wavelength,fwhm\n".to_owned() + &by_row(|_, nm| format!("{nm},50\n")), None),
        (
            "name,width,centre (µm)\n".to_owned() + &by_row(|band, nm| format!("B{band},0.05,{}\n", nm / 1e3)),
            Some("B4"),
        ),
        (by_row(|_, nm| format!("{nm} 50\n")), None),
        ("band,min_nm,max_nm\n".to_owned() + &by_row(|band, nm| format!("{band},{},{}\n", nm - 30.0, nm + 30.0)), None),
        (by_row(|band, nm| format!("B{band} {} {}\n", nm - 30.0, nm + 30.0)), Some("B4")),
    ] {
        assert_eq!(bands(&text), (CENTRES.to_vec(), name.map(str::to_owned)), "{text}");
    }
}

#[test]
fn one_curve_stays_one() {
    for text in
        ["450 10\n500 100\n550 10\n", "450,0\n500,1\n# the peak\n550,1\n600,0\n", "450 0\n450 1\n550 1\n550 0\n"]
    {
        assert!(matches!(interpret(text, 200), Ok(ResponseTable::Curves { names, .. }) if names.len() == 1), "{text}");
    }
}

#[test]
fn a_bad_row_or_an_empty_column_is_named() {
    for (text, words) in [
        ("# a\n450 1\n460 0\n# b\n550 1\n560 O.5\n570 0\n", "line 6: 'O.5'"),
        ("band,nm,response\n1,450,1\n1,460,\n2,550,1\n2,560,1\n", "line 3: the response is blank"),
        ("centre,fwhm\n450,50\n550,\n", "line 3: a band needs a width"),
        ("from,to\n450,520\n600,550\n", "line 3: a band needs an upper edge"),
        ("nm,blue,green,red\n450,1,,0\n550,0,,1\n", "'green' is empty"),
        ("nm,blue,green,red\n450,1,0,\n550,0,1,\n", "'red' is empty"),
    ] {
        let fault = interpret(text, 200).unwrap_err();
        assert!(fault.contains(words), "{fault}");
    }
}
