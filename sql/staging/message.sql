-- One finding's detail, in English and in French; each {} takes the next value.
create or replace temp macro message(en, fr, a := '', b := '', c := '', d := '') as {
    'en': format(en, concat(a), concat(b), concat(c), concat(d)),
    'fr': format(fr, concat(a), concat(b), concat(c), concat(d))
}
