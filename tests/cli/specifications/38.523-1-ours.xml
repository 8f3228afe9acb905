<w:document><w:p><w:r><w:t>90.2 Ours</w:t></w:r></w:p><w:p><w:r><w:t>90.2.1 Test Purpose (TP)</w:t></w:r></w:p>
<w:p><w:r><w:t>(1) then { it asks }</w:t></w:r></w:p><w:p><w:r><w:t>90.2.3.2 Test procedure sequence</w:t></w:r></w:p>
<w:tbl><w:tr><w:tc><w:p><w:r><w:t>Procedure</w:t></w:r></w:p></w:tc><w:tc><w:p><w:r><w:t>U - S</w:t></w:r></w:p></w:tc>
<w:tc><w:tcPr><w:gridSpan w:val="2"/></w:tcPr><w:p><w:r><w:t>Message</w:t></w:r></w:p></w:tc></w:tr>
<w:tr><w:tc><w:p><w:r><w:t>UE sends it.</w:t></w:r></w:p></w:tc><w:tc><w:p><w:r><w:sym w:char="F0E0"/></w:r></w:p></w:tc>
<w:tc><w:p><w:r><w:t>RRCSetupRequest</w:t></w:r></w:p></w:tc></w:tr></w:tbl></w:document>
