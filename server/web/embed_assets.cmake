# Writes the definitions of assets.h to OUTPUT. HTML, STYLE and SCRIPT each list
# the files to join, separated by "|".

set(code "#include \"server/web/assets.h\"\nusing std::operator\"\"sv;\n")
foreach(name Html Style Script)
  string(TOUPPER ${name} list)
  string(REPLACE "|" ";" files "${${list}}")
  string(APPEND code "const std::string_view wpmm::web::kPage${name} = R\"wpmm_asset(")
  foreach(file IN LISTS files)
    file(READ ${file} text)
    string(APPEND code "${text}\n")
  endforeach()
  string(APPEND code ")wpmm_asset\"sv;\n")
endforeach()
file(WRITE ${OUTPUT} "${code}")
