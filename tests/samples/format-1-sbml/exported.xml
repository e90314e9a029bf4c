<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model name="small" substanceUnits="item" timeUnits="_day" extentUnits="item">
    <annotation>
      <frachiv:model xmlns:frachiv="urn:frachiv:model:1">{&quot;top&quot;: {&quot;title&quot;: &quot;small&quot;, &quot;description&quot;: &quot;&quot;, &quot;source&quot;: &quot;Imported from SBML.&quot;, &quot;limits&quot;: &quot;The SBML file gives no unit of time. It is labelled days: check time_unit.&quot;, &quot;unit&quot;: &quot;units&quot;}, &quot;run&quot;: {&quot;start_year&quot;: 0.0, &quot;t_end&quot;: 10.0, &quot;points&quot;: 11}, &quot;roles&quot;: {&quot;A&quot;: [], &quot;B&quot;: [], &quot;_total&quot;: [&quot;N&quot;], &quot;_order&quot;: [&quot;order&quot;], &quot;_flow1&quot;: [&quot;transition&quot;]}, &quot;names&quot;: {}, &quot;entries&quot;: {&quot;A&quot;: {}, &quot;B&quot;: {}, &quot;k&quot;: {}}, &quot;courses&quot;: {&quot;k_now&quot;: {&quot;parameter&quot;: &quot;k&quot;, &quot;seal&quot;: 422390907, &quot;changes&quot;: [{&quot;start&quot;: 4.0, &quot;value&quot;: 0.1, &quot;ramp&quot;: 0.0}]}}}</frachiv:model>
    </annotation>
    <listOfUnitDefinitions>
      <unitDefinition id="_day">
        <listOfUnits>
          <unit kind="second" exponent="1" scale="0" multiplier="86400"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="_place" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" name="A" compartment="_place" initialAmount="10" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="B" name="B" compartment="_place" initialAmount="1" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k" name="k" value="0.3" constant="true"/>
      <parameter id="k_now" name="k, with its interventions" constant="false"/>
    </listOfParameters>
    <listOfRules>
      <assignmentRule variable="k_now">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <plus/>
            <apply>
              <times/>
              <ci> k </ci>
              <piecewise>
                <piece>
                  <cn> 1 </cn>
                  <apply>
                    <lt/>
                    <cn> 0 </cn>
                    <apply>
                      <plus/>
                      <cn> 4 </cn>
                      <apply>
                        <minus/>
                        <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> t </csymbol>
                      </apply>
                    </apply>
                  </apply>
                </piece>
                <otherwise>
                  <cn> 0 </cn>
                </otherwise>
              </piecewise>
            </apply>
            <apply>
              <times/>
              <cn> 0.1 </cn>
              <apply>
                <plus/>
                <cn> 1 </cn>
                <apply>
                  <minus/>
                  <piecewise>
                    <piece>
                      <cn> 1 </cn>
                      <apply>
                        <lt/>
                        <cn> 0 </cn>
                        <apply>
                          <plus/>
                          <cn> 4 </cn>
                          <apply>
                            <minus/>
                            <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time"> t </csymbol>
                          </apply>
                        </apply>
                      </apply>
                    </piece>
                    <otherwise>
                      <cn> 0 </cn>
                    </otherwise>
                  </piecewise>
                </apply>
              </apply>
            </apply>
          </apply>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="_flow1" name="transition" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> k_now </ci>
              <ci> A </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
