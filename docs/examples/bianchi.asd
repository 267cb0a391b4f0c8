<?xml version="1.0"?>
<asdf>
  <header><name>The array of Bianchi et al.</name></header>
  <reproduction_setup>
    <linear_array number="32">
      <first><position x="2.5" y="1.0175"/><orientation azimuth="180"/></first>
      <last><position x="2.5" y="-1.0175"/></last>
    </linear_array>
  </reproduction_setup>
</asdf>
