use super::Table;
use crate::mangle::{edits, mangled, seeded};
use crate::response_table::interpret;
use crate::text::decode;
use crate::wavelengths::parse_list;
use ndarray::array;
use proptest::collection::vec;
use proptest::prelude::*;
use ringfuse_core::cube::ResponseTable;

/// Delimiters and decimal marks.
const DIALECTS: &[(&str, &str)] = &[(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")];
const CLEAN: &str = "nm,blue,red\n450,0.5,0\n550,1,0.25\n1650,0,1\n";

#[test]
fn every_way_of_saving_a_table_gives_the_same_curves() {
    let clean = interpret(CLEAN, 9).unwrap();
    let names = vec![Some("blue".into()), Some("red".into())];
    let values = array![[0.5, 1.0, 0.0], [0.0, 0.25, 1.0]];
    assert_eq!(clean, ResponseTable::Curves { wavelengths_nm: vec![450.0, 550.0, 1650.0], names, values });
    for text in [
        "nm;blue;red\n450;0,5;0\n550;1;0,25\n1.650;0;1\n",
        "nm\tblue\tred\n450\t0,5\t0\n550\t1\t0,25\n1 650\t0\t1",
        "nm,blue,red\n450,\"0,5\",0\n550,1,\"0,25\"\n1650,0,1\n",
        "nm,blue,red\n450,50%,0%\n550,100%,25%\n\"1,650.0\",0%,100%\n",
        "sep=;\nCamera, 2024;;\n;;\nnm;blue;red;\n450;0.5;0;\n\n550;1;0.25;\n1650;0;1;\nSource: the maker\n",
        "2024\n,nm,blue,red\n,450,0.5,0\n,550,1,0.25\n,1650,0,1\n",
        "# wavelength blue red\n  0.45  5e-1 0\n0.55 1 0.25\n# SWIR\n1.65 0 1\n",
        "Wavelength (µm),blue,red\n0.45,0.5,0\n0.55,1,0.25\n1.65,0,1\n",
        ",nm,blue,red\n0,450,0.5,0\n1,550,1,0.25\n2,1650,0,1\n",
        "nm,blue,note,red\n450,0.5,checked,0\n550,1,,0.25\n1650,0,ok,1\n",
        "nm,450,550,1650\nblue,0.5,1,0\nred,0,0.25,1\n",
        "blue,red,wavelength\n0.5,0,450\n1,0.25,550\n0,1,1650\n",
    ] {
        assert_eq!(interpret(text, 9).as_ref(), Ok(&clean), "{text}");
    }
}

#[test]
fn a_spoilt_cell_is_reported_with_its_line() {
    for (good, spoilt, line) in [
        ("0.5", "O.5", 2),
        ("550", "55O", 3),
        ("1650,0", "1650,#REF!", 4),
        ("450", "45O", 2),
        ("450", "about 450", 2),
        ("450", "#DIV/0!", 2),
        ("1650", "165O", 4),
    ] {
        let fault = interpret(&CLEAN.replace(good, spoilt), 9).unwrap_err();
        assert!(fault.starts_with(&format!("line {line}: '")), "{fault}");
    }
    assert!(interpret("0.1,0.2,0.7\n0.3,0.7\n", 3).unwrap_err().contains("line 2"));
    assert!(interpret(&CLEAN.replace("450", ""), 9).unwrap_err().contains("line 2: the wavelength is blank"));
    assert!(interpret("just words\n", 3).unwrap_err().contains("no table"));
}

#[test]
fn weights_are_not_mistaken_for_micrometres() {
    let matrix = array![[0.2, 0.8, 0.0], [0.3, 0.3, 0.4], [0.5, 0.0, 0.5]];
    assert_eq!(interpret("0.2,0.8,0\n0.3,0.3,0.4\n0.5,0,0.5", 3), Ok(ResponseTable::Matrix(matrix)));
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn written_tables_read_back(
        rows in (2..6usize).prop_flat_map(|width| vec(vec(-3000.0..3000.0, width), 1..9)),
        (delimiter, decimal) in prop::sample::select(DIALECTS),
        title in "([A-Z][a-z ]{0,9}\n)?",
    ) {
        let cell = |value: &f64| value.to_string().replace('.', decimal);
        let line = |row: &Vec<f64>| row.iter().map(cell).collect::<Vec<_>>().join(delimiter);
        let text = title + &rows.iter().map(line).collect::<Vec<_>>().join("\n");
        prop_assert_eq!(Table::parse(&text).unwrap().rows, rows);
    }

    #[test]
    fn mangled_tables_never_panic(edits in edits()) {
        let text = decode(&mangled(CLEAN.into(), &edits));
        let _ = (interpret(&text, 3), parse_list(&text));
    }
}
